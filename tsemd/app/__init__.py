"""The browser app: a small server over `tsemd.Results`, and a static page."""
