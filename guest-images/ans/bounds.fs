\ The check that both kernels make of their stacks. Each says in the macro report-fault how to go to stack-fault.

\ Each stack fills a range in which one bit of the address is set, and leaves it by small steps.
MACRO check-stacks
  txa | and #data-stack | beq .bad
  tsc | and #return-stack | bne .good
.bad:
  report-fault
.good:
END-CODE
