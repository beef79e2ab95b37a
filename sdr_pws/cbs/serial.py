"""The fields of a serial number (TS 23.041 9.4.1.2.1)."""

from dataclasses import dataclass

# By the value of the geographical scope: where a repeat is the same message.
SCOPE_NAMES = ("cell, immediate", "network", "tracking area", "cell")


@dataclass(frozen=True)
class SerialNumber:
    """Geographical scope (2 bits), message code (10) and update number (4). `int()` gives the 16 bits."""

    scope: int
    message_code: int
    update_number: int

    @classmethod
    def from_int(cls, serial_number: int) -> "SerialNumber":
        return cls(serial_number >> 14, serial_number >> 4 & 0x3FF, serial_number & 0xF)

    def __int__(self) -> int:
        return self.scope << 14 | self.message_code << 4 | self.update_number

    @property
    def etws_user_alert(self) -> bool:
        return bool(self.message_code & 0x200)

    @property
    def etws_popup(self) -> bool:
        return bool(self.message_code & 0x100)
