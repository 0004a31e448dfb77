"""From failing probes to the places worth a look."""
