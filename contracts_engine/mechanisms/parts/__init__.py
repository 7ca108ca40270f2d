"""What the mechanisms are built from. No file here declares one."""
