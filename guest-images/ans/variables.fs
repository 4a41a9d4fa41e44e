\ The system's variables. They are outside the image, which may be in ROM, and "cold" gives them their first values.

\ The host reads this first group. It also knows the places of the second group and of the buffers, so none can move.

$20 RAM
VARIABLE word-lists        \ the newest word list
VARIABLE message-length    \ how long the error message is that was printed just before "restart"
VARIABLE quiet             \ set by the host, to turn off echo and prompts
VARIABLE reader            \ who reads the console, as core/input.fs explains
VARIABLE STATE
VARIABLE defining          \ where the open definition starts, or 0
2 CELLS BUFFER: data-space \ HERE, and how far it may go

VARIABLE BASE
VARIABLE >IN
2 CELLS BUFFER: source-text
VARIABLE source-kind
VARIABLE last-key
VARIABLE held              \ the first character of the number being pictured
VARIABLE handler           \ the innermost CATCH, on the return stack
2 CELLS BUFFER: culprit    \ the name or message that an error is about, or its address and 0

2 CELLS BUFFER: other-space   \ like data-space: for the scratch area, or for the dictionary while that is in use
VARIABLE latest            \ the newest header
VARIABLE this-name         \ the header of the open definition, or 0 if it has none
VARIABLE this-xt
VARIABLE leaves            \ the newest branch out of the innermost DO
VARIABLE temporary         \ is the open definition a temporary one?
VARIABLE outer-depth       \ the depth of the stack when it was opened

8 CONSTANT most-lists
VARIABLE current
VARIABLE order-size
most-lists CELLS BUFFER: search-order   \ the list that is searched first comes last
VARIABLE forth-link
2 CELLS BUFFER: FORTH-WORDLIST
VARIABLE refilled          \ did REFILL fetch the present line?

buffers RAM
512 CONSTANT longest-line     longest-line 1 + BUFFER: line-buffer
63 CONSTANT longest-name      longest-name 1 + BUFFER: wanted   \ a counted name, in capitals
255 CONSTANT longest-string   longest-string 1 + BUFFER: word-buffer
512 BUFFER: string-buffers    VARIABLE string-turn
128 CONSTANT hold-size        hold-size BUFFER: hold-buffer
256 CONSTANT pad-size         pad-size BUFFER: PAD
