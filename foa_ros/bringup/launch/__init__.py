"""What the files in launch/ share. Include those files; nothing here is public."""
