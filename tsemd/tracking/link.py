"""Messages between a process and one that it started, in which an array crosses only once."""

import io
import pickle
from typing import IO, Any

import numpy as np

_LARGE = 2048  # Bytes. A smaller array is sent again, not looked up.


class Link:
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

        def number_of(value: Any) -> int | None:
            if type(value) is not np.ndarray or value.nbytes < _LARGE:
                return None
            if id(value) not in self._numbers:
                self._remember(value)
                new.append(value)
            self._used.add(number := self._numbers[id(value)])
            return number

        _Packer(body, number_of).dump(message)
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


class _Packer(pickle.Pickler):
    def __init__(self, file: IO[bytes], number_of: Any) -> None:
        super().__init__(file, protocol=5)
        self._number_of = number_of

    def persistent_id(self, value: Any) -> Any:
        return self._number_of(value)


class _Unpacker(pickle.Unpickler):
    def __init__(self, file: IO[bytes], array_of: Any) -> None:
        super().__init__(file)
        self._array_of = array_of

    def persistent_load(self, number: Any) -> Any:
        return self._array_of(number)
