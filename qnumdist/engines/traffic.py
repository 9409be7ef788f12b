"""What has been sent so far."""

import math
from dataclasses import dataclass

NEVER = -1.0
"""In place of the time at which a message was sent: there has been none."""


@dataclass
class Traffic:
    messages: int = 0
    numbers: int = 0
    lost: int = 0
    stale: int = 0
    last_forgetting: float = -math.inf
    """When a link last dropped a route for its silence."""
    meter_was_read: bool = False
    """Whether any agent has read its load through `ports.reading`, which is where noise acts."""
    quiet_since: float = math.inf
    """When an agent first chose not to send."""
