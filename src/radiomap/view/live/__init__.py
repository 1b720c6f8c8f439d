"""The live page: `LiveView` is all that a flight needs to know of it."""

from radiomap.view.live.feed import LiveView, Progress

__all__ = ["LiveView", "Progress"]
