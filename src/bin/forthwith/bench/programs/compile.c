/* The work of an outer interpreter: splits standard input into words, looks each up in a linked dictionary or reads it
   as a number, and compiles threads. A round ends at the word ROUND-ENDS. */
enum { LITERAL, EXIT, PLUS, XOR, AND, DUP, SWAP, OVER, DROP, KERNEL_WORDS = 200 };

static struct word {
    char name[16];
    size_t length;
    cell thread;
} words[1024];
static cell word_count, code[16384], here, stack[64], depth;
static char token[64];

static size_t next_token(void) {
    size_t length = 0;
    int c;
    while ((c = getchar_unlocked()) != EOF && (c > ' ' || !length))
        if (c > ' ') token[length++] = c;
    token[length] = 0;
    return length;
}

static void define(const char *name) {
    struct word *word = &words[word_count++];
    word->length = strlen(strcpy(word->name, name));
    word->thread = here;
}

static int find(size_t length) {
    int index = word_count - 1;
    while (index >= 0 && (words[index].length != length || memcmp(words[index].name, token, length))) index--;
    return index;
}

static void execute(cell *ip) {
    for (cell top, op; (op = *ip++) != EXIT;) switch (op) {
        case LITERAL: stack[depth++] = *ip++; break;
        case PLUS: depth--, stack[depth - 1] += stack[depth]; break;
        case XOR: depth--, stack[depth - 1] ^= stack[depth]; break;
        case AND: depth--, stack[depth - 1] &= stack[depth]; break;
        case DUP: stack[depth] = stack[depth - 1], depth++; break;
        case OVER: stack[depth] = stack[depth - 2], depth++; break;
        case SWAP: top = stack[depth - 1], stack[depth - 1] = stack[depth - 2], stack[depth - 2] = top; break;
        case DROP: depth--; break;
        default: execute(code + words[op].thread);
    }
}

static cell run(void) {
    static const char *primitives[] = {"(n)", "EXIT", "+", "XOR", "AND", "DUP", "SWAP", "OVER", "DROP"};
    while (word_count < KERNEL_WORDS) {
        sprintf(token, "k%.*s%u", word_count % 5, "....", word_count);
        define(word_count <= DROP ? primitives[word_count] : token);
    }
    word_count = KERNEL_WORDS, here = 0;
    int compiling = 0;
    for (size_t length; (length = next_token()) && strcmp(token, "ROUND-ENDS");) {
        if (token[0] == ':') next_token(), define(token), compiling = 1;
        else if (token[0] == ';') code[here++] = EXIT, compiling = 0;
        else if (!compiling) continue;
        else if (token[0] >= '0' && token[0] <= '9') code[here++] = LITERAL, code[here++] = atoi(token);
        else code[here++] = find(length);
    }
    execute(code + words[word_count - 1].thread);
    return stack[--depth];
}
