"""Each member's effects of rating factors."""

from mortxl.lives.members import MemberEffects, member_effects

__all__ = ["MemberEffects", "member_effects"]
