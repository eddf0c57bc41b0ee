"""What travels between parties: signed messages, signed reads, and the replies to them."""
