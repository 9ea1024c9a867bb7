"""From the controls to the library and on to figures: a module for each page."""
