"""What a site does to the signals: its sky and its obstructions."""
