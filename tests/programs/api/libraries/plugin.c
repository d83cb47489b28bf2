int plugin_answer(int base) {
    return base + 2;
}
