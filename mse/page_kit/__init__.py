"""The kit that every HTML page and figure is made with: page, panels, style and phrases."""
