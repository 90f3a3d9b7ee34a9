"""Matching parentheses by divide and conquer: linear work and logarithmic span.

Cancel every "()" in a piece of text. What is left is some ")" and then some "(".
"""

import itertools

import pram


def unmatched(text, start, stop):
    """How many ")" and how many "(" are left of text[start:stop]."""
    if stop - start == 1:
        return (1, 0) if text[start] == ")" else (0, 1)
    middle = (start + stop) // 2
    (left_close, left_open), (right_close, right_open) = pram.fork(
        lambda: unmatched(text, start, middle), lambda: unmatched(text, middle, stop)
    )
    pairs = min(left_open, right_close)
    return left_close + right_close - pairs, left_open + right_open - pairs


def is_matched(text):
    return not text or unmatched(text, 0, len(text)) == (0, 0)


def inputs(n):
    return ("(())" * (n // 4),)


def check(work="Theta(n)", span="Theta(lg n)"):
    sizes = {"n": [16, 32, 64, 128, 256, 512]}
    return pram.check(is_matched, inputs, sizes, work=work, span=span, python=True)


if __name__ == "__main__":
    texts = ["".join(text) for n in range(7) for text in itertools.product("()", repeat=n)]
    answers = pram.measure(lambda: [is_matched(text) for text in texts], python=True).value
    for text, answer in zip(texts, answers, strict=True):
        while "()" in text:
            text = text.replace("()", "")
        assert answer == (text == "")
    print(verdict := check())
    assert verdict
