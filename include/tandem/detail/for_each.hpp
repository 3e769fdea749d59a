#pragma once

// Applies a macro to each item in a list: TANDEM_DETAIL_EACH(f, a, (b, "k")) expands to f(a, "a")
// f(b, "k"). The preprocessor cannot recurse, so each step defers the next, and the SCAN macros
// force the rescans that expand the deferred steps.
#define TANDEM_DETAIL_EACH(f, ...) TANDEM_DETAIL_SCAN_3(TANDEM_DETAIL_STEP(f, __VA_ARGS__))

#define TANDEM_DETAIL_SCAN_0(...) __VA_ARGS__
#define TANDEM_DETAIL_SCAN_1(...) \
  TANDEM_DETAIL_SCAN_0(TANDEM_DETAIL_SCAN_0(TANDEM_DETAIL_SCAN_0(__VA_ARGS__)))
#define TANDEM_DETAIL_SCAN_2(...) \
  TANDEM_DETAIL_SCAN_1(TANDEM_DETAIL_SCAN_1(TANDEM_DETAIL_SCAN_1(__VA_ARGS__)))
#define TANDEM_DETAIL_SCAN_3(...) \
  TANDEM_DETAIL_SCAN_2(TANDEM_DETAIL_SCAN_2(TANDEM_DETAIL_SCAN_2(__VA_ARGS__)))

// Each step handles four items, because rescans dominate the preprocessor's time.
#define TANDEM_DETAIL_STEP(f, x, ...) \
  TANDEM_DETAIL_ITEM(f, x) __VA_OPT__(TANDEM_DETAIL_STEP_2(f, __VA_ARGS__))
#define TANDEM_DETAIL_STEP_2(f, x, ...) \
  TANDEM_DETAIL_ITEM(f, x) __VA_OPT__(TANDEM_DETAIL_STEP_3(f, __VA_ARGS__))
#define TANDEM_DETAIL_STEP_3(f, x, ...) \
  TANDEM_DETAIL_ITEM(f, x) __VA_OPT__(TANDEM_DETAIL_STEP_4(f, __VA_ARGS__))
#define TANDEM_DETAIL_STEP_4(f, x, ...) \
  TANDEM_DETAIL_ITEM(f, x) __VA_OPT__(TANDEM_DETAIL_AGAIN TANDEM_DETAIL_PARENS(f, __VA_ARGS__))
#define TANDEM_DETAIL_AGAIN() TANDEM_DETAIL_STEP
#define TANDEM_DETAIL_PARENS ()

#define TANDEM_DETAIL_ITEM(f, x) TANDEM_DETAIL_CALL(f, TANDEM_DETAIL_RENAMED x, x, #x, ~)
#define TANDEM_DETAIL_RENAMED(member, key) ~, member, key
#define TANDEM_DETAIL_CALL(...) TANDEM_DETAIL_PICK(__VA_ARGS__)
#define TANDEM_DETAIL_PICK(f, ignored, member, key, ...) f(member, key)
