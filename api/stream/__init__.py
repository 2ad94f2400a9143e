"""The live stream: what it says (frames), and how that reaches many clients (hub)."""
