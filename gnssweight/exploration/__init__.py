"""What a site does to the signals: its sky, its obstructions and its events."""
