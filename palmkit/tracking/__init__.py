"""What `palmkit track` and `palmkit compare` do with a file of detections."""
