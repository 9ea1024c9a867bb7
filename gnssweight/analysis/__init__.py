"""Questions put to a Study, a folder for each subject."""
