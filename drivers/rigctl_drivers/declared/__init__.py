"""Instruments that a plan defines: what to read and write, over SCPI, Modbus or MQTT, in any role."""
