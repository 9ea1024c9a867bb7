"""What each page shows. Nothing here computes."""
