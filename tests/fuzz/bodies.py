"""Bodies of any kind of message, drawn from its type: mostly plausible, now and then at an extreme."""

import base64
from datetime import timedelta

import msgspec
from msgspec import inspect as types

from ledger.keys import SigningKey
from rules.calendar import BLOCK, DAY, utc_text

ODD_DAYS = ("0001-01-01", "9999-12-31", "9999-12-30", "1970-01-01", "2199-12-31", "2025-10-26")
ODD_DECIMALS = ("0", "-1", "NaN", "sNaN", "Infinity", "1e999999999", "1e-999999999", "0e999999999", "0.001")
ODD_TIMES = (
    "0001-01-01T00:00:00+23:59",
    "0001-01-01T00:00:00Z",
    "9999-12-31T23:45:00-23:59",
    "9999-12-31T23:45:00Z",
    "2025-06-02T10:00:00.000001Z",
    "2025-06-02T15:45:00+05:45",
)
ODD_TEXTS = (
    "\0",
    "a\nb",
    " ",
    "ß" * 64,
    "\U0001f600" * 64,
    "../x",
    "=1+1",
    "clearing",
    "coordinator",
    "/",
    "UTC",
)


class Bodies:
    def __init__(self, draw, pool, names, oddness):
        self.draw, self.pool, self.names, self.oddness = draw, pool, names, oddness

    def of(self, kind):
        return self._value(types.type_info(kind))

    def day(self):
        usual = self.pool.clock().date() + self.draw.choice((-9, -3, -2, -1, -1, 0, 1, 1, 2, 2, 3)) * DAY
        return self._usually(str(usual), ODD_DAYS)

    def time(self):
        hour = self.pool.clock().replace(minute=0, second=0)
        return self._usually(utc_text(hour + self.draw.randint(-100, 150) * BLOCK), ODD_TIMES)

    def sent(self):
        return self._usually(utc_text(self.pool.clock() - timedelta(seconds=1)), ODD_TIMES, 0.2)

    def _usually(self, usual, odd, weight=1):
        return self.draw.choice(odd) if self.draw.random() < self.oddness * weight else usual

    def _value(self, kind):
        draw = self.draw
        match kind:
            case types.Metadata():
                return self._value(kind.type)
            case types.StructType() if kind.cls is type(self.pool.rulebook):
                return self._amended(kind, msgspec.to_builtins(self.pool.rulebook))
            case types.StructType():
                fields = [each for each in kind.fields if each.required or draw.random() < 0.3]
                tag = {kind.tag_field: kind.tag} if kind.tag_field else {}
                return tag | {each.encode_name: self._value(each.type) for each in fields}
            case types.UnionType():
                return self._value(draw.choice(kind.types))
            case types.LiteralType():
                return draw.choice(kind.values)
            case types.DictType():
                size = max(kind.min_length or 0, draw.choice((0, 1, 1, 1, 2)))
                keys = [self._value(kind.key_type) for _ in range(size)]
                while len(set(keys)) < (kind.min_length or 0):
                    keys.append(self._value(kind.key_type))
                return {key: self._value(kind.value_type) for key in keys}
            case types.VarTupleType():
                return [self._value(kind.item_type) for _ in range(self._length(kind))]
            case types.TupleType():
                return [self._value(each) for each in kind.item_types]
            case types.IntType() | types.FloatType():
                return self._number(kind)
            case types.StrType():
                return self._usually(draw.choice(self.names), ODD_TEXTS)
            case types.BytesType():
                key = SigningKey(draw.randbytes(32)).public
                return base64.b64encode(self._usually(key, [bytes(32), b"\xff" * 32])).decode()
            case types.DateType():
                return self.day()
            case types.DateTimeType():
                return self.time()
            case types.TimeType():
                return self._usually("11:00:00", ["00:00:00", "23:59:59.999999", "02:30:00+01:00"])
            case types.DecimalType():
                return self._usually("2.5", ODD_DECIMALS, 4)
            case types.BoolType():
                return draw.random() < 0.5
            case types.NoneType():
                return None
        raise NotImplementedError(kind)

    def _amended(self, kind, value):
        """A rulebook drawn afresh would hardly ever be valid, so change a few values of a valid one."""
        match kind:
            case types.StructType():
                known = [each for each in kind.fields if each.encode_name in value]
                return value | {
                    each.encode_name: self._amended(each.type, value[each.encode_name]) for each in known
                }
            case types.VarTupleType() if value:
                return [self._amended(kind.item_type, each) for each in value]
        return self._value(kind) if self.draw.random() < self.oddness / 2 else value

    def _length(self, kind):
        if isinstance(kind.item_type, types.StructType):
            return max(kind.min_length or 0, self.draw.choice((0, 1, 1, 2)))
        return min(self._usually(24, [0, 1, 23, 25, 96, 300]), kind.max_length or 300)

    def _number(self, kind):
        low = next((each for each in (kind.ge, kind.gt) if each is not None), -(2**63))
        high = next((each for each in (kind.le, kind.lt) if each is not None), 2**63)
        recent_entry = self.pool.book.size - self.draw.randint(1, 8) if high == 2**53 else 50_000
        usual = min(max(self.draw.choice((1, 4, recent_entry, recent_entry)), low), high)
        # Rarer, or no series of 24 values would get through whole.
        return self._usually(usual, [low, high], 0.1 if high == 10**10 else 1)
