package shop;

import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.security.access.hierarchicalroles.RoleHierarchy;
import org.springframework.security.access.hierarchicalroles.RoleHierarchyImpl;
import org.springframework.security.config.annotation.web.builders.HttpSecurity;

/** Who may open which page, in the words of Spring Security 6 and 7. */
@Configuration(proxyBeanMethods = false)
class Access {
    static HttpSecurity restrict(HttpSecurity http) throws Exception {
        return http.authorizeHttpRequests(pages -> pages
                .requestMatchers("/account").hasRole("USER")
                .requestMatchers("/stock").hasRole("STAFF")
                .anyRequest().permitAll());
    }

    @Bean
    static RoleHierarchy roleHierarchy() {
        return RoleHierarchyImpl.fromHierarchy(Role.HIERARCHY);
    }
}
