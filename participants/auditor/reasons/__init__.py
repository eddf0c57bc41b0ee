"""Why a member was told to receive or supply what it was. Start at `block`."""
