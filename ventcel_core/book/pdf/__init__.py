"""The book on paper: the site's pages joined into one document, which Chromium prints."""
