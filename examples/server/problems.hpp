#pragma once

#include <httplib.h>

#include <nlohmann/json.hpp>
#include <string>

namespace example {

/// Serializes JSON on one line. Text from a request may be invalid UTF-8, whose bytes are replaced.
std::string json_text(const nlohmann::json& value);

/// Makes the response an `application/problem+json`.
void send_problem(const httplib::Request& request, httplib::Response& response, int status,
                  const std::string& detail, nlohmann::json body = nlohmann::json::object());
/// Like send_problem(), for an exception. If the fault is the server's, the details go to its log
/// and not to the client.
void send_failure(const httplib::Request& request, httplib::Response& response,
                  const std::exception_ptr& failure);

}  // namespace example
