"""The unattended agent: files in, instructions out, and a command run on events. Start at `service`."""
