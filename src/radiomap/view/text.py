"""Users' text on its way into a page or a file."""


def plain_text(text: str, most: int = 500) -> str:
    """A user's text without what no file or terminal can hold, and cut to `most` characters."""
    text = text if len(text) <= most else text[: most - 1] + "…"
    return "".join(character if character.isprintable() else " " for character in text)
