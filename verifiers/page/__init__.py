"""A run as one self-contained HTML page."""

from verifiers.page.document import trace_page

__all__ = ["trace_page"]
