"""Any amplifier that streams over the Lab Streaming Layer."""
