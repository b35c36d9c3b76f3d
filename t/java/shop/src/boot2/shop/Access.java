package shop;

import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.security.access.hierarchicalroles.RoleHierarchy;
import org.springframework.security.access.hierarchicalroles.RoleHierarchyImpl;
import org.springframework.security.config.annotation.web.builders.HttpSecurity;

/** Who may open which page, in the words of Spring Security 5. */
@Configuration(proxyBeanMethods = false)
class Access {
    static HttpSecurity restrict(HttpSecurity http) throws Exception {
        return http.authorizeRequests(pages -> pages
                .antMatchers("/account").hasRole("USER")
                .antMatchers("/stock").hasRole("STAFF")
                .anyRequest().permitAll());
    }

    @Bean
    static RoleHierarchy roleHierarchy() {
        var hierarchy = new RoleHierarchyImpl();
        hierarchy.setHierarchy(Role.HIERARCHY);
        return hierarchy;
    }
}
