\ After the jump that an image starts with, it tells the host what it is and where its state lies.

ASSEMBLE
  db 'A' | db 'N' | db 'S' | db cell
  dw empty-x | dw empty-return-stack
  dw restart | dw ^restart
END-CODE
