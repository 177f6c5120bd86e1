"""What `palmkit compare` works out and says, for a scan file and for the built-in scenes."""
