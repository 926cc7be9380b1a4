"""What the user asks for: configuration files, --set, the options of a conversion, and metadata."""
