"""Messages between a process and one that it started, in which an array crosses only once."""

import copyreg
import io
import pickle
from typing import IO, Any

import numpy as np

_LARGE = 2048  # Bytes. A smaller array is sent again, not looked up.


class Pipe:
    """Each end remembers the arrays that have crossed, which is safe since no stage changes its inputs.

    Both ends see the same messages, so they number the arrays alike and forget the same ones.
    """

    def __init__(self, reader: IO[bytes], writer: IO[bytes]) -> None:
        self._reader, self._writer = reader, writer
        self._arrays: dict[int, np.ndarray] = {}
        self._numbers: dict[int, int] = {}
        """By the array's identity."""
        self._used: set[int] = set()
        self._count = 0

    def send(self, message: Any) -> None:
        body, new = io.BytesIO(), []

        def by_number(array: np.ndarray) -> Any:
            if array.nbytes < _LARGE:
                return array.__reduce_ex__(5)
            if id(array) not in self._numbers:
                self._remember(array)
                new.append(array)
            self._used.add(number := self._numbers[id(array)])
            return _Crossed, (number,)

        # Not `persistent_id`, which is called for every string and number too, and so takes twice as long.
        packer = pickle.Pickler(body, protocol=5)
        packer.dispatch_table = copyreg.dispatch_table | {np.ndarray: by_number}
        packer.dump(message)
        pickle.dump((new, body.getvalue()), self._writer, protocol=5)
        self._writer.flush()

    def receive(self) -> Any:
        """Raises EOFError once the other end has gone."""
        new, body = pickle.load(self._reader)
        for array in new:
            self._remember(array)

        def array_of(number: int) -> np.ndarray:
            self._used.add(number)
            return self._arrays[number]

        return _Unpacker(io.BytesIO(body), array_of).load()

    def forget_unused(self) -> None:
        """Drop the arrays that no message has held since the last call. Call it at both ends at once."""
        self._arrays = {number: self._arrays[number] for number in self._used}
        self._numbers = {id(array): number for number, array in self._arrays.items()}
        self._used = set()

    def _remember(self, array: np.ndarray) -> None:
        self._arrays[self._count], self._numbers[id(array)] = array, self._count
        self._count += 1


class _Crossed:
    """In a message, a call of this stands for the array with that number."""


class _Unpacker(pickle.Unpickler):
    def __init__(self, file: IO[bytes], array_of: Any) -> None:
        super().__init__(file)
        self._array_of = array_of

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        return self._array_of if found is _Crossed else found
