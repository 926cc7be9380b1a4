"""Parts of pages, which know nothing of the window."""
