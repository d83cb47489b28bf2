// It would be too short for a probe.
__attribute__((patchable_function_entry(1))) int plugin_answer(int base) {
    return base + 2;
}
