"""Graph formats with a structure of their own. All but Matrix Market are read on the driver."""
