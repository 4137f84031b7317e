"""Starting a new study."""
