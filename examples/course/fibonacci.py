"""Parallel Fibonacci: the work grows by the golden ratio phi at each level, the span by a step."""

import pram


def fib(n):
    if n < 2:
        return n
    a, b = pram.fork(lambda: fib(n - 1), lambda: fib(n - 2))
    return a + b


def inputs(n):
    return (n,)


def check(work="Theta(phi^n)", span="Theta(n)"):
    sizes = {"n": [2, 4, 6, 8, 10, 12, 14, 16]}
    return pram.check(fib, inputs, sizes, work=work, span=span, python=True)


if __name__ == "__main__":
    assert pram.measure(fib, 15, python=True).value == round(((1 + 5**0.5) / 2) ** 15 / 5**0.5)
    print(verdict := check())
    assert verdict
