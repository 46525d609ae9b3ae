"""Decode text files however an editor or a spreadsheet saved them, and tell web pages."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Where "surrogateescape" puts the bytes that are not UTF-8.
_STRAY_BYTES = {0xDC00 + n: bytes([n]).decode("cp1252", "replace") for n in range(128, 256)}

HEAD_BYTES = 1024  # enough for `looks_like_web_page`
# The cause and the remedy, to follow the file's name.
WEB_PAGE = (
    "is a web page, which a server sends in place of a file when a login fails. "
    "Check your login, and download it again."
)
_WEB_PAGE_START = re.compile(
    r"\s*(<\?xml[^>]*>\s*)?(<!--|<!doctype\s+html|<(html|head|body|title|meta|script|error)\b)"
    r"|\s*HTTP Basic: Access denied",  # all that Earthdata's login sends to wget and curl
    re.IGNORECASE,
)


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Our formats begin with ASCII, whose UTF-16 form has a zero in every other byte.
    if content[1:4:2] == b"\0\0":
        return "utf-16-le"
    return "utf-16-be" if content[0:3:2] == b"\0\0" else "utf-8-sig"


def decode(content: bytes) -> str:
    """Text with Unix line ends. What is neither Unicode nor marked is taken as Windows-1252."""
    encoding = _encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        handler = "surrogateescape" if encoding == "utf-8-sig" else "replace"
        text = content.decode(encoding, handler).translate(_STRAY_BYTES)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def looks_like_web_page(head: bytes) -> bool:
    """Whether a file that begins so is a server's login page or error message."""
    return bool(_WEB_PAGE_START.match(decode(head[:HEAD_BYTES])))
