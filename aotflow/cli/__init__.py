"""Arguments in, messages out. Commands import what they need when they run, so help is instant."""
