"""One pass over a video stream: its frames, their times, and where it is damaged."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import av

_ALPHA_DECODERS = {"vp8": "libvpx", "vp9": "libvpx-vp9"}  # FFmpeg's own leave the alpha out.
_OVERHEAD = 64  # Bytes that a container may put between two packets.
_EMPTY_CHUNK = 8  # Bytes that stand in an AVI for a frame that the capture dropped.
_REORDERED = 17  # A frame leaves the decoder at most this many frames after its packet went in.
_ROUNDING = 0.002  # Seconds. A coarser clock ticks in frames, and rounds nothing.
_LATE = 1.5  # A step this many times a frame's duration has room for a lost frame.


def is_bare(stream: Any) -> bool:
    """Whether the frames are in no container, and so have no times."""
    name = stream.container.format.name
    return bool(stream.container.format.flags & av.format.Flags.no_timestamps.value) or name.endswith("_pipe")


def decoder_of(stream: Any) -> Any:
    own = stream.codec_context
    has_alpha = any(key.lower() == "alpha_mode" and value == "1" for key, value in stream.metadata.items())
    if has_alpha and _ALPHA_DECODERS.get(own.name) in av.codecs_available:
        return av.CodecContext.create(_ALPHA_DECODERS[own.name], "r")
    return own


class Decoding:
    """Iterate for each frame that decodes, with its seconds from the first. `rate` fills in missing times."""

    def __init__(self, stream: Any, rate: float, report: Callable[[str], None]) -> None:
        self._stream, self._rate, self._report = stream, rate, report
        self._damage: str | None = None
        self._latest = 0.0
        """When the last packet of any stream ends."""
        self._suspect = 0
        """Frames left in which a jump in time may be due to bytes that were stepped over."""

    def __iter__(self) -> Iterator[tuple[Any, float]]:
        time, count, longest, last, lasts = 0.0, 0, 1 / self._rate, None, 0.0
        start, quiet_until, shown, tick = 0.0, 0, 0.0, 1.001 * float(self._stream.time_base or 0)
        is_even = tick < _ROUNDING
        for frame, stamp in self._stamped():
            # Joined files start their times again, and some frames have none.
            step = stamp - last if stamp is not None and last is not None and stamp > last else 1 / self._rate
            skipped = self._suspect > 0 and step > _LATE * lasts > 0
            time, start = (time + step, start) if count else (0.0, stamp or 0.0)
            if self._damage or frame.is_corrupt or skipped:
                if count >= quiet_until:
                    self._report(
                        f"the video is damaged near frame {count} ({time:.2f} s); what decodes is kept"
                    )
                self._damage, quiet_until = None, count + 2  # A run of spoiled frames is one place.
            last, lasts = stamp, float((frame.duration or 0) * self._stream.time_base)
            count, longest, self._suspect = count + 1, max(longest, step, lasts), self._suspect - 1
            # Matroska and others round their stamps, which would make steady motion jerk.
            even = round(time * self._rate) / self._rate
            even = count_on if abs((count_on := shown + 1 / self._rate) - time) <= tick else even
            is_even &= abs(even - time) <= tick
            shown = even if is_even and count > 1 else time
            yield frame, round(shown, 9)
        if not count:
            raise ValueError(self._damage or "there is none")
        # ASF declares only how long the whole file lasts, and its sound may outlast its picture.
        end = max(time, self._latest - start) if self._stream.container.format.name == "asf" else time
        if self._damage or end + 2.5 * longest < _declared_seconds(self._stream) - start:
            self._report(
                f"the video breaks after frame {count - 1} ({time:.2f} s); every frame up to there is kept"
            )

    def _stamped(self) -> Iterator[tuple[Any, float | None]]:
        """AVI, and files remuxed from a bare stream, stamp packets in the order of decoding.

        Frames come out in the order of showing, so then the nth frame takes the nth stamp.
        """
        stream, decoder, bare = self._stream, decoder_of(self._stream), is_bare(self._stream)
        stamps: deque[int] = deque()
        in_order, latest = True, None
        for packet in self._packets():
            if packet is not None and not packet.is_discard:
                stamp = packet.dts if stream.container.format.name == "avi" else packet.pts
                in_order = in_order and stamp is not None and (latest is None or stamp > latest)
                stamps.extend([latest := stamp] * in_order)
            try:
                frames = decoder.decode(packet)
            except av.FFmpegError as error:
                self._damage, frames = str(error.strerror), []
            while frames and len(stamps) > len(frames) + stream.codec_context.reorder_depth:
                stamps.popleft()  # Its frame was lost.
            for frame in frames:
                stamp = stamps.popleft() if in_order and stamps else frame.pts
                yield frame, None if bare or stamp is None else float(stamp * stream.time_base)

    def _packets(self) -> Iterator[Any]:
        """Ending with None, which empties the decoder. A last packet that was cut short is left out."""
        held, end, stamp = None, None, 0
        try:
            for packet in self._stream.container.demux():
                if not packet.size:
                    continue
                if packet.pts is not None:
                    self._latest = max(
                        self._latest, float((packet.pts + (packet.duration or 0)) * packet.time_base)
                    )
                if packet.pos is not None:
                    dropped = 0
                    if packet.stream is self._stream and self._stream.container.format.name == "avi":
                        dropped, stamp = (packet.dts or 0) - stamp, packet.dts or 0
                    if end is not None and packet.pos - end > _OVERHEAD + _EMPTY_CHUNK * dropped:
                        self._suspect = _REORDERED
                    end = packet.pos + packet.size
                if packet.stream is self._stream:
                    yield from [held] if held else ()
                    held = packet if packet.is_corrupt else None
                    yield from () if held else [packet]
        except av.FFmpegError as error:
            held = error
        except IndexError:  # PyAV does not know a stream that appears after the header.
            pass
        yield None
        if held is not None:
            self._damage = "a packet is incomplete"


def _is_as_long_as_it_says(name: str) -> bool:
    with suppress(OSError), (path := Path(name.removeprefix("file:"))).open("rb") as file:
        return int.from_bytes(file.read(8)[4:], "little") + 8 == path.stat().st_size
    return False


def _declared_seconds(stream: Any) -> float:
    """When the header says that the video ends. It serves only to notice a file that was cut short."""
    if is_bare(stream):
        return 0
    if stream.container.format.name == "avi":
        # Its count takes in frames that the capture dropped, so only a file that is too short is doubted.
        return 0 if _is_as_long_as_it_says(stream.container.name) else float(stream.frames * stream.time_base)
    if stream.duration:
        return float(stream.duration * stream.time_base)
    try:
        hours, minutes, seconds = map(float, stream.metadata["DURATION"].split(":"))
        return 3600 * hours + 60 * minutes + seconds
    except (KeyError, ValueError):
        return (stream.container.duration or 0) / av.time_base if len(stream.container.streams) == 1 else 0
