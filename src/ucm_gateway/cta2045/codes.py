"""The standard's enumerations."""

from enum import IntEnum, IntFlag
from typing import Self


class Code(IntEnum):
    """An enumeration in which a value without a name survives as its number."""

    @classmethod
    def _missing_(cls, value: object) -> Self | None:
        if not isinstance(value, int):
            return None
        member = int.__new__(cls, value)
        member._name_ = f"CODE_{value}"
        member._value_ = value
        return member

    @property
    def label(self) -> str:
        """The name in plain words."""
        return self.name.replace("_", " ").lower()


class MessageType(Code):
    """The first two bytes of a frame."""

    BASIC = 0x0801
    INTERMEDIATE = 0x0802
    DATA_LINK = 0x0803
    COMMISSIONING = 0x0804


class LinkError(Code):
    """The reason in a link NAK."""

    NO_REASON = 0
    INVALID_BYTE = 1
    INVALID_LENGTH = 2
    CHECKSUM_ERROR = 3
    RESERVED = 4
    MESSAGE_TIMEOUT = 5
    TYPE_NOT_SUPPORTED = 6
    REQUEST_NOT_SUPPORTED = 7


class NakReason(Code):
    """The reason in an application NAK."""

    NO_REASON = 0
    OPCODE_NOT_SUPPORTED = 1
    OPCODE_2_INVALID = 2
    BUSY = 3
    BAD_LENGTH = 4
    CUSTOMER_OVERRIDE = 5


class ResponseCode(Code):
    """The outcome in an Intermediate DR reply."""

    SUCCESS = 0
    NOT_IMPLEMENTED = 1
    BAD_VALUE = 2
    COMMAND_LENGTH_ERROR = 3
    RESPONSE_TOO_LONG = 4
    BUSY = 5
    OTHER_ERROR = 6
    CUSTOMER_OVERRIDE = 7
    NOT_ENABLED = 8


class ConnectionStatus(Code):
    """The Outside Comm Connection Status."""

    LOST = 0
    GOOD = 1
    POOR = 2


class OperatingState(Code):
    """What an appliance says it is doing."""

    IDLE_NORMAL = 0
    RUNNING_NORMAL = 1
    RUNNING_CURTAILED = 2
    RUNNING_HEIGHTENED = 3
    IDLE_CURTAILED = 4
    SGD_ERROR = 5
    IDLE_HEIGHTENED = 6
    CYCLING_ON = 7
    CYCLING_OFF = 8
    VARIABLE_FOLLOWING = 9
    VARIABLE_NOT_FOLLOWING = 10
    IDLE_OPTED_OUT = 11
    RUNNING_OPTED_OUT = 12
    RUNNING_PRICE_STREAM = 13
    IDLE_PRICE_STREAM = 14

    @property
    def is_normal(self) -> bool:
        return self in (OperatingState.IDLE_NORMAL, OperatingState.RUNNING_NORMAL)

    @property
    def is_running(self) -> bool:
        """Whether it draws significant power."""
        return self.name.startswith("RUNNING") or self == OperatingState.CYCLING_ON

    @property
    def is_opted_out(self) -> bool:
        return self in (OperatingState.IDLE_OPTED_OUT, OperatingState.RUNNING_OPTED_OUT)


class Units(Code):
    """A temperature scale."""

    FAHRENHEIT = 0
    CELSIUS = 1


class CommodityCode(Code):
    """What a commodity record measures."""

    ELECTRICITY_CONSUMED = 0
    ELECTRICITY_PRODUCED = 1
    NATURAL_GAS_CUBIC_FEET = 2
    WATER_GALLONS = 3
    NATURAL_GAS_CUBIC_METRES = 4
    WATER_LITRES = 5
    TOTAL_CAPACITY = 6
    PRESENT_CAPACITY = 7
    RATED_CONSUMPTION = 8
    RATED_PRODUCTION = 9
    ADVANCED_TOTAL_CAPACITY = 10
    ADVANCED_PRESENT_CAPACITY = 11


class Capability(IntFlag):
    """The capability bitmap of GetInfo."""

    CYCLING = 1 << 0
    TIER = 1 << 1
    PRICE = 1 << 2
    TEMPERATURE_OFFSET = 1 << 3
    CONTINUOUSLY_VARIABLE_POWER = 1 << 4
    DISCRETELY_VARIABLE_POWER = 1 << 5
    ADVANCED_LOAD_UP = 1 << 6
    PRICE_STREAM = 1 << 7
    EFFICIENCY_LEVEL = 1 << 8
