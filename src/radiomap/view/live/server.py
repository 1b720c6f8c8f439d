"""The live page's process."""

import sys

if __name__ == "__main__":
    while sys.stdin.buffer.read(1 << 16):
        pass
