"""What the analyses of this plugin share."""
