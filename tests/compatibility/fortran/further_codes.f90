!> A user's program that knows the codes for memory and overflow. It is never edited.
program further_codes
  use vcycle, only: vcycle_out_of_memory, vcycle_cycle_overflow
  implicit none

  if (vcycle_out_of_memory /= 5 .or. vcycle_cycle_overflow /= 6) error stop "the codes' numbers"
end program further_codes
