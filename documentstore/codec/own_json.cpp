#include "documentstore/codec/own_json.hpp"

#include <algorithm>
#include <exception>
#include <new>
#include <nlohmann/json.hpp>
#include <set>

#include "documentstore/codec/fault.hpp"
#include "documentstore/types/field_table.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

template <class Test>
bool reaches_own_json(const Type& type, std::set<const Type*>& seen, Test test) {
  if (type.own_json != nullptr) return test(*type.own_json);
  if (type.element != nullptr) return reaches_own_json(*type.element, seen, test);
  if (type.kind != Kind::structure || !seen.insert(&type).second) return false;
  return std::ranges::any_of(type.field_table(type).members, [&](const Member& member) {
    return reaches_own_json(*member.type, seen, test);
  });
}

/// Runs `work`, which calls the application's `function`, and turns what it throws into a Fault.
template <class Work>
void call_user_code(std::string_view function, Work work) {
  const auto refusal = [&](std::string_view cause) {
    return Fault(concat("was refused by its type's ", function, ": ", cause));
  };
  try {
    work();
  } catch (const std::bad_alloc&) {
    throw;
  } catch (const Fault&) {
    throw;
  } catch (const std::exception& error) {
    throw refusal(error.what());
  } catch (...) {
    // pthread_cancel unwinds the stack without a C++ exception, and that unwinding must continue.
    if (!std::current_exception()) throw;
    throw refusal("it threw something that is no std::exception");
  }
}

}  // namespace

bool holds_own_json(const Type& type) {
  std::set<const Type*> seen;
  return reaches_own_json(type, seen, [](const OwnJson&) { return true; });
}

bool holds_shared_state(const Type& type) {
  std::set<const Type*> seen;
  return reaches_own_json(type, seen, [](const OwnJson& own) { return own.may_share != nullptr; });
}

nlohmann::json write_own_json(const Type& type, const void* object) {
  nlohmann::json out;
  call_user_code("to_json", [&] { type.own_json->to_json(object, out); });
  return out;
}

void read_own_json(const Type& type, void* object, const nlohmann::json& in) {
  call_user_code("from_json", [&] { type.own_json->from_json(object, in); });
}

bool own_equal(const Type& type, const void* one, const void* other) {
  bool result = false;
  call_user_code("==", [&] { result = type.own_json->equal(one, other); });
  return result;
}

}  // namespace tandem::detail
