"""Random Python programs, whose every evaluation and special method leaves a mark in `events`."""

import collections
import functools
import itertools
import operator
import re

OPERATORS = ["+", "-", "*", "//", "%", "&", "|"]
COMPARISONS = ["<", "<=", "==", "!=", ">"]


def namespace():
    events = []

    def note(mark, value):
        events.append(mark)
        return value

    class Spy(int):
        """A number that tells of each operator that is applied to it."""

    def telling(name):
        return lambda self, *other: note((name, int(self)), getattr(int(self), name)(*other))

    for name in "add radd sub mul rmul lt gt eq neg bool hash".split():  # noqa: SIM905
        setattr(Spy, f"__{name}__", telling(f"__{name}__"))

    class Box:
        """It tells of each access."""

        def __getattr__(self, name):
            return note(("get", name), 1)

        def __setattr__(self, name, value):
            note(("set", name, repr(value)), None)

        def __getitem__(self, key):
            return note(("item", repr(key)), 2)

        def __setitem__(self, key, value):
            note(("store", repr(key), repr(value)), None)

        def __iter__(self):
            return (note(("next", i), i) for i in note("iter", range(3)))

        def __enter__(self):
            return note("enter", 3)

        def __exit__(self, kind, *_):
            return note(("exit", kind), kind is ZeroDivisionError)

    modules = {module.__name__: module for module in (collections, functools, itertools, operator)}
    return {"events": events, "note": note, "Spy": Spy, "Box": Box, "G": 0, **modules}


class Writer:
    """N stands for a number, L for a list and I for any iterable. V is a variable of a number."""

    NUMBERS = """
        N OP N; N CMP N; N CMP N CMP N; -N; not N; N and N; N or N; N if N else N; L[N]; box[N]
        box.size; table.get(N, N); table[N]; len(L); sum(I); sum(I, N); min(I); max(N, N); abs(N)
        max(I, key=lambda v: N, default=N); any(I); all(I); N in I; N not in table; L == L; L < L
        next(iter(I), N); L.count(N); xs.pop(); helper(N, by=N); helper(*L[:1], **{"by": N})
        len(f"{v}{-v:>{v + 3}}"); functools.reduce(operator.add, I, N); len({N: N, **table})
        len({N for v in I}); len({v: N for v in I}); (lambda v=N: v + N)(); len(set(I))
        len(collections.Counter(I)); N is None; N < N in L
    """
    LISTS = """
        [N, N, N]; xs; L + L; L * 2; L[N:N]; L[::-1]; [N for v in I]; [N for v in I if N]
        [v + w for v in I for w in I if N]; list(I); sorted(I); [*I, N]
        sorted(I, key=lambda v: N, reverse=True)
    """
    ITERABLES = """
        L; L; range(N % 4); box; (N for v in I); (N for v in I if N); map(lambda v: N, I)
        filter(lambda v: N, I); reversed(L); counting(N); map(operator.sub, I, I); table.values()
        itertools.accumulate(I); itertools.chain(I, I); (v + w for v, w in zip(I, I))
    """
    STATEMENTS = """
        V = N; V OP= N; V, V = N, N; V = V = N; V, *xs = L; xs[N] = N; xs[N] OP= N; xs[a] += N
        xs[N:N] = I; box[N] = N; box[a] += N; box.size OP= N; note(0, box).size += N; xs += I
        table[N] = N; table[N] += N; del xs[N]; xs.append(N); xs.extend(L); xs.insert(N, N)
        xs[0], xs[N] = N, N; xs.sort(key=lambda v: N); table.setdefault(N, N); assert N, N
        b = (a := N) + N; xs[a] += (a := N); b = len([a := N for v in xs]); table.update({N: N})
    """
    BLOCKS = (
        "if N:|else:",
        "for V in L[:3]:|else:",
        "for V, V in enumerate(box):",
        "while note(0, next(turns)) < 3:",
        "try:|except (IndexError, KeyError):|finally:",
        "with box as V, Box():",
    )

    def __init__(self, rng):
        self.rng, self.marks = rng, itertools.count()

    def one_of(self, forms):
        return self.rng.choice([f.strip() for f in forms.strip().replace("\n", ";").split(";")])

    def filled(self, form, depth):
        return re.sub(r"\b(N|L|I|V|OP|CMP)\b", lambda found: self.part(found[0], depth), form)

    def part(self, kind, depth):
        choice = self.rng.choice
        if kind in ("OP", "CMP", "V"):
            return choice({"OP": OPERATORS, "CMP": COMPARISONS, "V": ["a", "b", "G", "c"]}[kind])
        if depth <= 0 or self.rng.random() < 0.25:
            if kind != "N":
                return choice(["xs[:4]", "[3, 1, 2]", "[Spy(2), 0, Spy(1)]"])
            return f"note({next(self.marks)}, {choice(['0', '1', '2', 'Spy(1)', 'v', 'c % 3'])})"
        forms = {"N": self.NUMBERS, "L": self.LISTS, "I": self.ITERABLES}[kind]
        return f"({self.filled(self.one_of(forms), depth - 1)})"

    def block(self, depth):
        for _ in range(self.rng.randint(1, 3)):
            if depth and self.rng.random() < 0.3:
                for head in self.rng.choice(self.BLOCKS).split("|"):
                    yield self.filled(head, 1)
                    yield from ("    " + line for line in self.block(depth - 1))
            else:
                yield self.filled(self.one_of(self.STATEMENTS), 2)

    def program(self):
        lines = [
            "def helper(v, by=1): return note('helper', v) * by",
            "def counting(n):",
            "    for i in range(n % 4): yield note('yield', i)",
            "def f():",
            "    c = 1",
            "    def body():",
            "        global G",
            "        nonlocal c",
            "        a, b, v, xs, table, box = 0, 1, 2, [1, 2, 0, 1], {0: 1, 1: 2}, Box()",
            "        turns = itertools.count()",
        ]
        for _ in range(4):  # an error in one part does not hide the others
            lines += ["        try:", *(" " * 12 + line for line in self.block(2))]
            lines += ["        except Exception as error:"]
            lines += ["            note((type(error), error.__traceback__.tb_lineno), 0)"]
        lines += [" " * 8 + line for line in self.block(0)]
        return "\n".join([*lines, "        return a, b, xs, table", "    return body(), c", ""])
